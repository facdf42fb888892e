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

    def find(self, keys: list[int]) -> dict[int, int]:
        """Return the positions of those of the keys that have been added."""
        found = {key: self._recent[key] for key in self._recent.keys() & keys}
        if len(self._keys):
            places = self._keys.searchsorted(keys).clip(max=len(self._keys) - 1)
            places = places[self._keys[places] == keys]
            pairs = zip(self._keys[places].tolist(), self._positions[places].tolist(), strict=True)
            found.update(pairs)
        return found

    def add(self, keys: list[int], first: int) -> list[int]:
        """Add the keys at the positions from `first` on. Return the positions of the new keys."""
        # The keys go in backwards, so that a repeated key keeps its first position.
        new = dict(zip(reversed(keys), range(first + len(keys) - 1, first - 1, -1), strict=True))
        for key in self.find(keys):
            del new[key]
        self._recent.update(new)
        if len(self._recent) >= _MOST_RECENT:
            recent = np.array([list(self._recent), list(self._recent.values())])
            recent = recent[:, recent[0].argsort()]
            places = self._keys.searchsorted(recent[0])
            self._keys = np.insert(self._keys, places, recent[0])
            self._positions = np.insert(self._positions, places, recent[1])
            self._recent = {}
        return list(new.values())
