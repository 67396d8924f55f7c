"""A boundary's mobility, from a synthetic force that favours one of its grains."""
