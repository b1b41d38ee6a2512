"""OME-TIFF, whose first page describes every image of a microscope's acquisition in XML.

tifffile reads it too, but opens the other files of a set, fills absent planes with zeros, and
allocates for every plane that the XML claims.
"""
