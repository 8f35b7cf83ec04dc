"""How the beats differ from one another: in RR, PR, QT and shape."""
