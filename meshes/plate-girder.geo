// A welded I-girder along x, 6 long and 0.9 deep, with end plates and a round opening in its web.
DefineConstant[ fineness = 1 ];
span = 6; depth = 0.9; half = 0.125; centre = 1.5; radius = 0.25; size = 0.125/fineness;
Point(1) = {0, 0, 0, size}; Point(2) = {span, 0, 0, size};
Point(3) = {span, 0, depth, size}; Point(4) = {0, 0, depth, size};
Point(5) = {centre, 0, depth/2};
For i In {0:3}
  Line(1+i) = {1+i, 1+(i+1)%4};
  Point(6+i) = {centre + radius*Cos(i*Pi/2), 0, depth/2 + radius*Sin(i*Pi/2), size/2};
EndFor
For i In {0:3}
  Circle(5+i) = {6+i, 5, 6+(i+1)%4};
EndFor
Curve Loop(1) = {1:4}; Curve Loop(2) = {5:8};
Plane Surface(1) = {1, 2};
a[] = Extrude{0, half, 0}{ Curve{1:4}; Layers{Ceil(1.6*fineness)}; };
b[] = Extrude{0, -half, 0}{ Curve{1:4}; Layers{Ceil(1.6*fineness)}; };
Physical Surface("web") = {1};
Physical Surface("bottom flange") = {a[1], b[1]}; Physical Surface("top flange") = {a[9], b[9]};
Physical Surface("end plates") = {a[5], b[5], a[13], b[13]};
Physical Curve("top") = {3}; Physical Curve("ends") = {2, 4};
Mesh.ElementOrder = 2;
