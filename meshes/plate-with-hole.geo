// A 2 by 2 plate with a central hole of radius 0.4, in curved triangles.
side = 2;
radius = 0.4;
h = 0.1;
c = side / 2;

Point(1) = {0, 0, 0, h};
Point(2) = {side, 0, 0, h};
Point(3) = {side, side, 0, h};
Point(4) = {0, side, 0, h};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};

Point(5) = {c, c, 0, h};
Point(6) = {c + radius, c, 0, 0.7 * h};
Point(7) = {c, c + radius, 0, 0.7 * h};
Point(8) = {c - radius, c, 0, 0.7 * h};
Point(9) = {c, c - radius, 0, 0.7 * h};
Circle(5) = {6, 5, 7};
Circle(6) = {7, 5, 8};
Circle(7) = {8, 5, 9};
Circle(8) = {9, 5, 6};

Curve Loop(1) = {1:4};
Curve Loop(2) = {5:8};
Plane Surface(1) = {1, 2};

Physical Curve("bottom") = {1};
Physical Curve("right") = {2};
Physical Curve("top") = {3};
Physical Curve("left") = {4};
Physical Curve("hole") = {5:8};
Physical Surface("plate") = {1};
Mesh.ElementOrder = 2;
