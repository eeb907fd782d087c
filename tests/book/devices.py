"""The windows in which the book is opened."""

LAPTOP = {"viewport": {"width": 1366, "height": 768}}
PHONE = {"viewport": {"width": 375, "height": 740}, "has_touch": True}
SMALL_PHONE = {"viewport": {"width": 360, "height": 600}, "has_touch": True}
