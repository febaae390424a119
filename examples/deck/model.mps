* The nearest point to (2, 1) inside an ellipse and under a line, where the ellipse can be
* enlarged at a price.
NAME          NEAREST
ROWS
 N  COST
 L  ELLIPSE
 L  LINE
COLUMNS
    X         LINE               1.0
    Y         LINE              -2.0
    GROWTH    COST               2.0   ELLIPSE           -1.0
RHS
    RHS       ELLIPSE            1.0   LINE              -1.0
    LAGRANGE  ELLIPSE           -1.0
BOUNDS
 FR LIMITS    X
 FR LIMITS    Y
 FX INITIAL   X                  2.0
 FX INITIAL   Y                  2.0
ENDATA
