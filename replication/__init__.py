"""Published results, computed again and set beside the printed ones.

Each name below is a module or package here with `replicate(settings: Settings) -> Replication`.
This file imports nothing, so that the command line can list the papers at no cost.
"""

PAPERS = ("shertzer2020", "dudgeon2015", "liljestrand2019", "powers2023", "stich2015")
