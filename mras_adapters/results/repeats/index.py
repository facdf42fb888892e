"""An index from the keys of points to their positions in the log."""

import numpy as np

# The index keeps this many keys in a dict, at about 100 bytes each. It then moves them into sorted
# arrays, at 16 bytes each.
_MOST_RECENT = 2**15


class Index:
    """The position at which each key was first added."""

    def __init__(self) -> None:
        self._recent: dict[int, int] = {}
        self._keys = np.empty(0, dtype=np.int64)
        self._positions = np.empty(0, dtype=np.int64)

    def __len__(self) -> int:
        return len(self._recent) + len(self._keys)

    def __contains__(self, key: int) -> bool:
        return self.get(key) is not None

    def get(self, key: int) -> int | None:
        if len(self._keys):
            place = self._keys.searchsorted(key)
            if place < len(self._keys) and self._keys[place] == key:
                return int(self._positions[place])
        return self._recent.get(key)

    def add(self, key: int, position: int) -> bool:
        """Add a key unless the index has it already, and return whether the key was new."""
        if key in self:
            return False
        self._recent[key] = position
        if len(self._recent) == _MOST_RECENT:
            keys, positions = np.transpose(sorted(self._recent.items()))
            places = self._keys.searchsorted(keys)
            self._keys = np.insert(self._keys, places, keys)
            self._positions = np.insert(self._positions, places, positions)
            self._recent = {}
        return True
