// A part of an upright cylinder. The physical groups are the case's regions.
radius = 2; angle = 0.4; height = 0.8;
Point(1) = {radius, 0, 0};
foot[] = Extrude{{0, 0, 1}, {0, 0, 0}, angle}{ Point{1}; Layers{10}; };
wall[] = Extrude{0, 0, height}{ Curve{foot[1]}; Layers{10}; Recombine; };
Physical Surface("wall") = {wall[1]};
Physical Curve("foot") = {foot[1]};
Physical Curve("head") = {wall[0]};
Physical Curve("sides") = {Abs(wall[2]), Abs(wall[3])};
Mesh.ElementOrder = 2;  // flat facets would make a curved shell too soft or too stiff
