"""How to end a service early, in the words that the sheet, the cards and the terminal share."""

RECALL_COMMAND = "hoverlink recall DIR --connect URL"
RECALL_BY_HAND = (
    "In the air: switch to SmartRTL, never RTL, and never back to Auto.",
    "Already returning or landing: leave it.",
    "Waiting on its pad: disarm first, then switch to Loiter.",
    "SmartRTL refused: leave it in Auto, or fly it home along its route.",
)
