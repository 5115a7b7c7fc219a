"""Stands in for MAVProxy's map, which needs a display and fetches tiles. It takes the real map's objects."""

from collections import Counter


def init(mpstate):
    from MAVProxy.modules.lib.mp_module import MPModule

    class StandInMap(MPModule):
        def __init__(self):
            super().__init__(mpstate, "map", public=True)
            self.map, self.objects = self, {}
            self.add_command("drawn", self.tell, "count what is on the map")

        def add_object(self, shape):
            if type(shape).__name__ == "SlipClearLayer":
                self.objects.clear()
            else:
                self.objects[shape.key] = shape

        def tell(self, words):
            circles = Counter(shape.color for shape in self.objects.values() if hasattr(shape, "radius"))
            labels = [shape.label for shape in self.objects.values() if type(shape).__name__ == "SlipLabel"]
            print(f"on the map: {labels} {dict(circles)} end")

    return StandInMap()
