# A first guess at the FR3's links as a few shapes, in mm. fit_fr3_shapes.py moves and grows them until they enclose it.
# A cylinder runs from one point to another, and a box is turned by roll, pitch and yaw in degrees.
# A shape that is sketched square to an axis stays so.
link0:
  - {cylinder: {from: [-8, 0, 0], to: [-8, 0, 140], radius: 69}}
  - {cylinder: {from: [-10, 0, 0], to: [-10, 0, 95], radius: 80}}
  - {cylinder: {from: [-80, 0, 0], to: [-80, 0, 68], radius: 72}}
  - {box: {centre: [-78, 0, 64], size: [80, 116, 40], turn: [0, -35, 0]}}
  - {box: {centre: [-62, -38, 8], size: [165, 88, 16], turn: [0, 0, -11]}}
  - {box: {centre: [-62, 38, 8], size: [165, 88, 16], turn: [0, 0, 11]}}
link1:
  - {cylinder: {from: [0, 0, -3], to: [0, -75, -3], radius: 60}}
  - {sphere: {centre: [0, -74, 0], radius: 59}}
  - {cylinder: {from: [0, -68, -20], to: [0, -2, -125], radius: 56}}
  - {cylinder: {from: [0, 0, -125], to: [0, 0, -192], radius: 57}}
  - {sphere: {centre: [0, 0, -125], radius: 58}}
link2:
  - {cylinder: {from: [0, -3, 0], to: [0, -3, 75], radius: 60}}
  - {sphere: {centre: [0, 0, 74], radius: 59}}
  - {cylinder: {from: [0, -20, 68], to: [0, -125, 2], radius: 56}}
  - {cylinder: {from: [0, -125, 0], to: [0, -194, 0], radius: 57}}
  - {sphere: {centre: [0, -125, 0], radius: 58}}
link3:
  - {cylinder: {from: [0, 0, -122], to: [0, 0, -65], radius: 56}}
  - {sphere: {centre: [0, 0, -65], radius: 56}}
  - {cylinder: {from: [2, 2, -65], to: [80, 55, -3], radius: 48}}
  - {cylinder: {from: [81, 0, -2], to: [81, 62, -2], radius: 56}}
  - {sphere: {centre: [82, 60, 0], radius: 56}}
link4:
  - {cylinder: {from: [-82, 125, 0], to: [-82, 65, 0], radius: 56}}
  - {sphere: {centre: [-82, 65, 0], radius: 56}}
  - {cylinder: {from: [-80, 65, 2], to: [-3, 3, 55], radius: 48}}
  - {cylinder: {from: [-1, 1, 0], to: [-1, 1, 62], radius: 56}}
  - {sphere: {centre: [0, 0, 60], radius: 56}}
link5:
  - {cylinder: {from: [0, 3, -259], to: [0, 3, -215], radius: 58}}
  - {sphere: {centre: [0, 6, -220], radius: 56}}
  - {cylinder: {from: [0, 10, -218], to: [0, 70, -172], radius: 42}}
  - {cylinder: {from: [-12, 72, -190], to: [-12, 102, -25], radius: 23}}
  - {cylinder: {from: [12, 72, -190], to: [12, 102, -25], radius: 23}}
  - {cylinder: {from: [0, 17, 0], to: [0, 100, 0], radius: 52}}
  - {sphere: {centre: [0, 86, 0], radius: 54}}
link6:
  - {cylinder: {from: [0, 0, -16], to: [0, 0, 42], radius: 49}}
  - {cylinder: {from: [-25, 0, 25], to: [62, 0, 22], radius: 36}}
  - {cylinder: {from: [10, 12, 12], to: [70, 42, 3], radius: 36}}
  - {cylinder: {from: [87, -51, 0], to: [87, 45, 0], radius: 47}}
  - {sphere: {centre: [84, 40, 0], radius: 49}}
link7:
  - {cylinder: {from: [0, 0, 50], to: [0, 0, 96], radius: 45}}
  - {cylinder: {from: [0, 0, 96], to: [0, 0, 105], radius: 33}}
  - {box: {centre: [45, 45, 84], size: [44, 62, 22], turn: [0, 0, 45]}}
  - {box: {centre: [30, 30, 77], size: [48, 66, 36], turn: [0, 0, 45]}}
  - {sphere: {centre: [-33, -33, 84], radius: 10}}
hand:
  - {box: {centre: [0, -2, 36], size: [42, 205, 60], turn: [0, 0, 0]}}
  - {box: {centre: [0, 0, 18], size: [52, 170, 48], turn: [0, 0, 0]}}
  - {cylinder: {from: [0, -45, 8], to: [0, 45, 8], radius: 33}}
  - {cylinder: {from: [0, -104, -3], to: [0, -10, -3], radius: 25}}
  - {cylinder: {from: [0, 10, 12], to: [0, 96, 12], radius: 26}}
