// A tapered wing box along y, with a rib at the end of each bay and a group for each panel.
DefineConstant[ bays = 4, fineness = 1 ];
span = 2; chord = 0.5; depth = 0.16; taper = 0.3;
across[] = {Ceil(4*fineness), Ceil(2*fineness)}; along = Ceil(12*fineness/bays);
For i In {0:bays}
  scale = 1 - taper*i/bays;
  For k In {0:3}  // round the section: lower front, lower rear, upper rear, upper front
    Point(4*i+k+1) = {chord*scale*(k == 1 || k == 2), span*i/bays, depth*scale*((k > 1) - 0.5)};
  EndFor
  For k In {0:3}
    Line(8*i+k+1) = {4*i+k+1, 4*i+(k+1)%4+1};
    Transfinite Curve{8*i+k+1} = across[k%2] + 1;
  EndFor
EndFor
For i In {1:bays}
  For k In {0:3}
    Line(8*i+k-3) = {4*i+k-3, 4*i+k+1};
    Transfinite Curve{8*i+k-3} = along + 1;
  EndFor
  For k In {0:3}
    Curve Loop(5*i+k) = {8*i+k-7, 8*i+(k+1)%4-3, -(8*i+k+1), -(8*i+k-3)};
    Plane Surface(5*i+k) = {5*i+k};
  EndFor
  Curve Loop(5*i+4) = {8*i+1:8*i+4};
  Plane Surface(5*i+4) = {5*i+4};
  Physical Surface(Sprintf("lower skin %g", i)) = {5*i};
  Physical Surface(Sprintf("rear spar %g", i)) = {5*i+1};
  Physical Surface(Sprintf("upper skin %g", i)) = {5*i+2};
  Physical Surface(Sprintf("front spar %g", i)) = {5*i+3};
  Physical Surface(Sprintf("rib %g", i)) = {5*i+4};
EndFor
Transfinite Surface{:}; Recombine Surface{:};
Physical Curve("root") = {1:4};
Physical Curve("front caps") = {5:8*bays:8, 8:8*bays:8};
Physical Curve("rear caps") = {6:8*bays:8, 7:8*bays:8};
