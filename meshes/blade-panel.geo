// A panel 1.2 by 0.9 with two lines for blades along x. With `height`, the blades are surfaces.
DefineConstant[ fineness = 1, height = 0 ];
length = 1.2; pitch = 0.3;
Point(1) = {0, 0, 0}; Point(2) = {length, 0, 0};
Line(1) = {1, 2};
Transfinite Curve{1} = Round(24*fineness) + 1;
edge = 1;
For i In {0:2}
  e[] = Extrude{0, pitch, 0}{ Curve{edge}; Layers{Round(6*fineness)}; Recombine; };
  edge = e[0]; lines[i] = e[0]; bays[i] = e[1]; right[i] = Abs(e[2]); left[i] = Abs(e[3]);
EndFor
Physical Curve("bottom") = {1}; Physical Curve("top") = {lines[2]};
Physical Curve("left") = {left[]}; Physical Curve("right") = {right[]};
Physical Surface("outer bays") = {bays[0], bays[2]}; Physical Surface("middle bay") = {bays[1]};
If (height > 0)
  b[] = Extrude{0, 0, height}{ Curve{lines[0], lines[1]}; Layers{Round(2*fineness)}; Recombine; };
  Physical Surface("blades") = {b[1], b[5]};
Else
  Physical Curve("blades") = {lines[0], lines[1]};
EndIf
