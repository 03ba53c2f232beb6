name: napari-contourtrack
display_name: ContourTrack
