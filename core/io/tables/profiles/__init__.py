"""What particular programs write, one module for each. The generic reader knows none of them.

A profile has one or both of two functions, which leave another program's file as it is. `rewrite`
turns the text into a plain table before it is read. `describe` adds what the program states in its
own way, or does not state, to the outline that was read.
"""

from beatalign.core.io.tables.profiles import (
    acqknowledge,
    arduino,
    labchart,
    opensignals,
    physiozoo,
    polar,
    rdsamp,
    withings,
)

REWRITES = (arduino.rewrite, acqknowledge.rewrite, rdsamp.rewrite, withings.rewrite)
DESCRIPTIONS = (
    labchart.describe,
    acqknowledge.describe,
    physiozoo.describe,
    opensignals.describe,
    polar.describe,
)
