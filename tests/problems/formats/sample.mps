* A blend of three feeds, with every common kind of line.
NAME          BLEND
ROWS
 N  COST
 L  CAP
 G  NEED
 E  MIX
COLUMNS
    OATS      COST      1.5            CAP       1.0
    OATS      NEED      1.0
    CORN      COST      2.0            CAP       1.0
    CORN      MIX       -1.0
    SOY       COST      -1.0           MIX       1.0
RHS
    RHS       CAP       4.0            NEED      1.0
    RHS       MIX       7.0
RANGES
    RNG       CAP       2.5
BOUNDS
 UP BND       OATS      4.0
 LO BND       CORN      -1.0
 UP BND       CORN      1.0
ENDATA
