"""The dimensions of the word network, whose convolutions the line network shares."""

HEIGHT = 48
"""The height of the input image, in pixels."""
CONVOLUTIONS = (
    # channels, kernel, stride down, stride across
    (32, 5, 2, 2),
    (48, 3, 2, 2),
    (64, 3, 1, 1),
    (96, 3, 2, 1),
    (96, 3, 2, 1),
)
FRAME = 4
"""Pixels of the image's width for each column of the output."""
WIDTH = 192
"""Channels of the layers that run along the line."""
DILATIONS = (1, 2, 3, 1)
"""The dilation of each of those layers."""
ZONES = 5
"""The number of overlapping zones along the line that are pooled for the embedding."""
ZONE_SHARPNESS = 30.0
"""A zone pools columns with weights exp(-sharpness × distance²), on a line of length 1."""
EMBEDDING = 256
"""The length of the embedding vector."""
