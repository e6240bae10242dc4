// A wall of 22 by 21 square cells. Its columns and its beam are two cells wide.
h = 0.1;
Point(1) = {0, 0, 0}; Point(2) = {2*h, 0, 0}; Point(3) = {20*h, 0, 0}; Point(4) = {22*h, 0, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4};
Transfinite Curve{1, 3} = 3; Transfinite Curve{2} = 19;
low[] = Extrude{0, 19*h, 0}{ Curve{1:3}; Layers{19}; Recombine; };
top[] = Extrude{0, 2*h, 0}{ Curve{low[0], low[4], low[8]}; Layers{2}; Recombine; };
Physical Curve("base") = {1:3}; Physical Curve("heads") = {top[0], top[8]};
Physical Surface("portal") = {low[1], low[9], top[1], top[5], top[9]};
Physical Surface("infill") = {low[5]};
