Begin  The nearest point in an ellipse
   Minimize
   Nonlinear constraints    1    * the first row
   Nonlinear variables      2    * the first two columns
   Derivative level         3
   Verify
   Major iterations        50
   Solution               Yes
End
