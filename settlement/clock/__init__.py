"""The day runs itself: the inbox, the deadlines and the folder of instructions, through the same services."""
