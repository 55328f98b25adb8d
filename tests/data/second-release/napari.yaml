name: napari-tvrecon
display_name: TV Reconstruction
categories: [Image Processing]
contributions:
  commands:
    - id: napari-tvrecon.workbench
      title: Workbench
      python_name: napari_tvrecon.plugin.hooks.entries:workbench
    - id: napari-tvrecon.phantom
      title: Phantom
      python_name: napari_tvrecon.plugin.hooks.entries:phantom
    - id: napari-tvrecon.projections
      title: Projections
      python_name: napari_tvrecon.plugin.hooks.entries:projections
    - id: napari-tvrecon.blur
      title: Blur
      python_name: napari_tvrecon.plugin.hooks.entries:blur
    - id: napari-tvrecon.prepare
      title: Prepare
      python_name: napari_tvrecon.plugin.hooks.entries:prepare
    - id: napari-tvrecon.reconstruct
      title: Reconstruct
      python_name: napari_tvrecon.plugin.hooks.entries:reconstruct
    - id: napari-tvrecon.convergence
      title: Convergence
      python_name: napari_tvrecon.plugin.hooks.entries:convergence
    - id: napari-tvrecon.sweep
      title: Sweep
      python_name: napari_tvrecon.plugin.hooks.entries:sweep
    - id: napari-tvrecon.compare
      title: Compare
      python_name: napari_tvrecon.plugin.hooks.entries:compare
    - id: napari-tvrecon.slabs
      title: Slabs
      python_name: napari_tvrecon.plugin.hooks.entries:slabs
    - id: napari-tvrecon.slices
      title: Slices
      python_name: napari_tvrecon.plugin.hooks.entries:slices
    - id: napari-tvrecon.write_layer
      title: Save a volume or a run
      python_name: napari_tvrecon.plugin.hooks.writer:write_layer
    - id: napari-tvrecon.read_scan
      title: Read a scan
      python_name: napari_tvrecon.plugin.hooks.reader:get_reader
    - id: napari-tvrecon.demo
      title: Few-view phantom
      python_name: napari_tvrecon.plugin.hooks.samples:demo
    - id: napari-tvrecon.t1
      title: Test problem T1
      python_name: napari_tvrecon.plugin.hooks.samples:t1
    - id: napari-tvrecon.t2
      title: Test problem T2
      python_name: napari_tvrecon.plugin.hooks.samples:t2
    - id: napari-tvrecon.raw_scan
      title: Raw scan
      python_name: napari_tvrecon.plugin.hooks.samples:raw_scan
    - id: napari-tvrecon.cone_scan
      title: Cone-beam scan
      python_name: napari_tvrecon.plugin.hooks.samples:cone_scan
    - id: napari-tvrecon.scanner_folder
      title: Scanner's folder
      python_name: napari_tvrecon.plugin.hooks.samples:scanner_folder
  widgets:
    - command: napari-tvrecon.workbench
      display_name: Workbench
    - command: napari-tvrecon.phantom
      display_name: Phantom
    - command: napari-tvrecon.projections
      display_name: Projections
    - command: napari-tvrecon.blur
      display_name: Blur
    - command: napari-tvrecon.prepare
      display_name: Prepare
    - command: napari-tvrecon.reconstruct
      display_name: Reconstruct
    - command: napari-tvrecon.convergence
      display_name: Convergence
    - command: napari-tvrecon.sweep
      display_name: Sweep
    - command: napari-tvrecon.compare
      display_name: Compare
    - command: napari-tvrecon.slabs
      display_name: Slabs
    - command: napari-tvrecon.slices
      display_name: Slices
  writers:
    - command: napari-tvrecon.write_layer
      display_name: TV volume with its voxel size
      layer_types: [image]
      filename_extensions: [.tif, .tiff, .mrc, .npy]
    - command: napari-tvrecon.write_layer
      display_name: TV run
      layer_types: [image]
      filename_extensions: [.tvrun]
  readers:
    # No pattern of napari's own reader, or it would ask which to use for every such file.
    - command: napari-tvrecon.read_scan
      filename_patterns: ["*.h5", "*.hdf5", "*.hdf", "*.he5", "*.nxs", "*.nx", "*.nx5", "*.nexus", "*.mat",
        "*.mrc", "*.mrcs", "*.st", "*.ali", "*.preali", "*sino*.tif", "*sino*.tiff", "*sino*.npy",
        "*.xtekct", "*.xtekhelixct", "*.pca", "*.log", "*.txt", "*.txrm", "*.dm3", "*.dm4", "*.mdoc",
        "*.edf", "*.tvrun"]
      accepts_directories: true
  sample_data:
    - command: napari-tvrecon.demo
      key: demo
      display_name: Few-view phantom
    - command: napari-tvrecon.raw_scan
      key: raw_scan
      display_name: Raw scan (off-centre axis, dead pixels)
    - command: napari-tvrecon.cone_scan
      key: cone_scan
      display_name: Cone-beam scan
    - command: napari-tvrecon.scanner_folder
      key: scanner_folder
      display_name: Laboratory scanner's folder
    - command: napari-tvrecon.t1
      key: t1
      display_name: T1 (37 views)
    - command: napari-tvrecon.t2
      key: t2
      display_name: T2 (13 views)
