site_name: napari-contourtrack
site_description: Draw one outline and track it through an image stack.
theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]
hooks: [scripts/docs_settings.py]
markdown_extensions: [tables, pymdownx.highlight, pymdownx.superfences]
validation:
  anchors: warn
  omitted_files: warn
nav:
  - index.md
  - Tutorials: [tutorials/mri.md, tutorials/heart.md, tutorials/storm.md, tutorials/video.md, tutorials/cells.md, tutorials/study.md]
  - Guides: [choosing.md, mending.md, uncertainty.md, studies.md, learning.md, cells.md, napari.md, three-views.md, command-line.md, measuring.md, volumes.md, hearts.md, storms.md, clouds.md, maps.md, new-frames.md, big-stacks.md]
  - Methods:
      - methods/adaptive.md
      - network.md
      - methods/sam2.md
      - methods/level-set-prior.md
      - methods/level-set-flow.md
      - methods/spline-cues.md
      - methods/spline-metropolis.md
      - methods/spline-condensation.md
  - Reference: [api.md, formats-in.md, outlines-in.md, formats-out.md, saved-formats.md, benchmarks.md, benchmark-data.md, limits.md]
  - Contributing: [architecture.md, adding-a-method.md]
