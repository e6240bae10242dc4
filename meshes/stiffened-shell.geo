// A panel of square bays, with blades along x and y as shells. Lengths are in metres.
If (!Exists(bays)) bays = 3; EndIf
If (!Exists(cells)) cells = 4; EndIf  // along a bay's side
If (!Exists(rows)) rows = 1; EndIf    // up a blade
pitch = 0.25; height = 0.03; rim = 1e-6; side = bays * pitch;

Point(1) = {0, 0, 0};
point = 1; bottom[] = {};
For i In {1:bays}
  made[] = Extrude{pitch, 0, 0}{ Point{point}; Layers{cells}; };
  point = made[0]; bottom[] += made[1];
EndFor
line[] = bottom[];
For j In {1:bays}
  made[] = Extrude{0, pitch, 0}{ Curve{line[]}; Layers{cells}; Recombine; };
  line[] = made[{0:#made[] - 1:4}];
EndFor
skin[] = Surface{:};
left[] = Curve In BoundingBox{-rim, -rim, -rim, rim, side + rim, rim};
right[] = Curve In BoundingBox{side - rim, -rim, -rim, side + rim, side + rim, rim};
inner[] = Curve{:};
inner[] -= {left[], right[], bottom[], line[]};
Extrude{0, 0, height}{ Curve{inner[]}; Layers{rows}; Recombine; }
blades[] = Surface{:};
blades[] -= skin[];

Physical Surface("skin") = {skin[]};
Physical Surface("blades") = {blades[]};
Physical Curve("left") = {left[]};
Physical Curve("right") = {right[]};
Physical Curve("sides") = {bottom[], line[]};
