name: napari-contourtrack
display_name: ContourTrack
visibility: public
categories: [Annotation, Segmentation, Measurement, IO]

contributions:
  commands:
    - id: napari-contourtrack.track
      title: Track outlines
      python_name: napari_contourtrack.gui.widgets.track:TrackWidget
    - id: napari-contourtrack.review
      title: Review tracked outlines
      python_name: napari_contourtrack.gui.widgets.review:ReviewWidget
    - id: napari-contourtrack.training
      title: Training shapes
      python_name: napari_contourtrack.gui.widgets.training:TrainingWidget
    - id: napari-contourtrack.study
      title: Work through a folder of stacks
      python_name: napari_contourtrack.gui.widgets.study:StudyWidget
    - id: napari-contourtrack.read_stack
      title: Read a stack
      python_name: napari_contourtrack.gui.reader:get_reader
    - id: napari-contourtrack.read_project
      title: Open a saved project
      python_name: napari_contourtrack.gui.launch:get_project_reader
    - id: napari-contourtrack.write_result
      title: Write a result
      python_name: napari_contourtrack.gui.writers:write_result
    - id: napari-contourtrack.sample_brain
      title: Brain MRI (slices)
      python_name: napari_contourtrack.gui.samples:brain
    - id: napari-contourtrack.sample_echocardiogram
      title: Echocardiogram (cine)
      python_name: napari_contourtrack.gui.samples:echocardiogram
    - id: napari-contourtrack.sample_cyclone
      title: Generated cyclone (infrared)
      python_name: napari_contourtrack.gui.samples:cyclone
    - id: napari-contourtrack.sample_colony
      title: Generated dividing cells (cells)
      python_name: napari_contourtrack.gui.samples:colony
    - id: napari-contourtrack.sample_occluder
      title: Generated object behind an occluder (video)
      python_name: napari_contourtrack.gui.samples:occluder
    - id: napari-contourtrack.sample_heart
      title: Generated beating heart (slices and time)
      python_name: napari_contourtrack.gui.samples:heart

  widgets:
    - command: napari-contourtrack.track
      display_name: Track
    - command: napari-contourtrack.review
      display_name: Review
    - command: napari-contourtrack.training
      display_name: Training shapes
    - command: napari-contourtrack.study
      display_name: Study

  menus:
    napari/layers/track:
      - command: napari-contourtrack.track
      - command: napari-contourtrack.training
    napari/layers/segment:
      - command: napari-contourtrack.track
    napari/layers/measure:
      - command: napari-contourtrack.review

  readers:
    - command: napari-contourtrack.read_stack
      accepts_directories: true
      filename_patterns:
        ["*.dcm", "*.dicom", "*.ima", "*.nii", "*.nii.gz", "*.nrrd", "*.nhdr", "*.nc", "*.nc4", "*.cdf", "*.h5",
         "*.hdf5", "*.he5", "*.mp4", "*.m4v", "*.mov", "*.avi", "*.mkv", "*.webm", "*.mpg", "*.mpeg", "*.wmv",
         "*.mts", "*.m2ts", "*.ts", "*.flv",
         "*.zarr", "*.netcdf", "*.hdf", "*.hdr", "*.mha", "*.mhd", "*.mrc", "*.mrcs", "*.st", "*.ali",
         "*.mrc.gz", "*.map.gz", "*.nd2", "*.czi", "*.lif", "*.dv", "*.r3d",
         "*.tif", "*.tiff", "*.btf", "*.tf8", "*.lsm", "*.stk",
         "*.roi", "*.zip", "*.geojson", "*.json", "*.ctmodel", "*.ctstudy",
         # Names with no extension, or with a number for one, as scanners and weather models write them.
         # With "*", napari would ask for a reader on every PNG.
         "[!.]", "[!.][!.]", "[!.][!.][!.]", "[!.][!.][!.][!.]", "[!.][!.][!.][!.][!.]", "[!.][!.][!.][!.][!.][!.]",
         "[!.][!.][!.][!.][!.][!.][!.]", "*[!.][!.][!.][!.][!.][!.][!.][!.]",
         "*.[0-9]", "*.[0-9][0-9]", "*.[0-9][0-9][0-9]", "*[0-9][0-9][0-9][0-9]"]
    - command: napari-contourtrack.read_project
      accepts_directories: true
      filename_patterns: ["*.contourtrack"]

  # napari prefers the writer that takes the fewest kinds of layer, so these never displace its own or another plugin's.
  writers:
    - command: napari-contourtrack.write_result
      display_name: project
      layer_types: &any ["labels*", "image*", "shapes*", "tracks*", "points*"]
      filename_extensions: [".contourtrack"]
    - command: napari-contourtrack.write_result
      display_name: TIFF
      layer_types: *any
      filename_extensions: [".tif", ".tiff"]
    - command: napari-contourtrack.write_result
      display_name: NIfTI
      layer_types: *any
      filename_extensions: [".nii.gz", ".nii"]
    - command: napari-contourtrack.write_result
      display_name: NRRD
      layer_types: *any
      filename_extensions: [".nrrd"]
    - command: napari-contourtrack.write_result
      display_name: OME-Zarr
      layer_types: *any
      filename_extensions: [".zarr"]
    - command: napari-contourtrack.write_result
      display_name: 3D Slicer segmentation
      layer_types: *any
      filename_extensions: [".seg.nrrd"]
    - command: napari-contourtrack.write_result
      display_name: DICOM SEG
      layer_types: *any
      filename_extensions: [".dcm"]
    - command: napari-contourtrack.write_result
      display_name: DICOM RTSTRUCT
      layer_types: *any
      filename_extensions: [".rtstruct.dcm"]
    - command: napari-contourtrack.write_result
      display_name: COCO
      layer_types: *any
      filename_extensions: [".json"]
    - command: napari-contourtrack.write_result
      display_name: PNG folder
      layer_types: *any
      filename_extensions: [".pngs"]
    - command: napari-contourtrack.write_result
      display_name: ImageJ ROIs
      layer_types: *any
      filename_extensions: [".zip"]
    - command: napari-contourtrack.write_result
      display_name: GeoJSON
      layer_types: *any
      filename_extensions: [".geojson"]
    - command: napari-contourtrack.write_result
      display_name: Cell Tracking Challenge folder
      layer_types: *any
      filename_extensions: [".ctc"]
    - command: napari-contourtrack.write_result
      display_name: GEFF
      layer_types: *any
      filename_extensions: [".geff"]
    - command: napari-contourtrack.write_result
      display_name: surfaces
      layer_types: *any
      filename_extensions: [".stl", ".obj", ".ply"]
    - command: napari-contourtrack.write_result
      display_name: table
      layer_types: *any
      filename_extensions: [".csv"]
    - command: napari-contourtrack.write_result
      display_name: CF NetCDF
      layer_types: *any
      filename_extensions: [".nc"]
    - command: napari-contourtrack.write_result
      display_name: overlay movie
      layer_types: *any
      filename_extensions: [".mp4"]
    - command: napari-contourtrack.write_result
      display_name: overview picture
      layer_types: *any
      filename_extensions: [".png"]

  sample_data:
    - command: napari-contourtrack.sample_brain
      key: brain
      display_name: Brain MRI (slices)
    - command: napari-contourtrack.sample_echocardiogram
      key: echocardiogram
      display_name: Echocardiogram (cine)
    - command: napari-contourtrack.sample_cyclone
      key: cyclone
      display_name: Generated cyclone (infrared)
    - command: napari-contourtrack.sample_colony
      key: colony
      display_name: Generated dividing cells (cells)
    - command: napari-contourtrack.sample_occluder
      key: occluder
      display_name: Generated object behind an occluder (video)
    - command: napari-contourtrack.sample_heart
      key: heart
      display_name: Generated beating heart (slices and time)
