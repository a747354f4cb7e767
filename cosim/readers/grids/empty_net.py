"""The net that readers fill."""

import copy
from functools import cache

import pandapower as pp

UNRATED = 99999.0
"""pandapower needs a rating, in kA or MVA. Its own converters write this for none."""


def empty_net(sn_mva: float = 1.0) -> pp.pandapowerNet:
    net = copy.deepcopy(_template())  # Many times faster than making one.
    net.sn_mva = sn_mva
    return net


@cache
def _template() -> pp.pandapowerNet:
    return pp.create_empty_network()
