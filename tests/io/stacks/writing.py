"""Real files, each written by its format's own library."""

import av
import h5py
import mrcfile
import nibabel
import nrrd
import numpy as np
import pydicom
import pytest
import SimpleITK
import tifffile
import xarray as xr
from PIL import Image
from pydicom import uid

from benchmarks.scoring.cases import FILES
from tests.io.stacks.writing_microscopes import czi_blocks, write_czi, write_dv, write_lif, write_nd2

VOLUME = np.random.default_rng(0).integers(0, 256, (6, 20, 30), np.uint8)
OBLIQUE = np.array([[-0.8, 0.3, 0.5, 10], [0.6, 0.4, 0.2, -20], [0, 0.1, 3, 30], [0, 0, 0, 1]])  # (i, j, k) to RAS


def real_file(name):
    path = FILES / name
    if not path.exists():
        pytest.skip("the real files are not laid out: see docs/benchmark-data.md")
    return path


def write_dicom(path, pixels, photometric="MONOCHROME2", **tags):
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.SeriesInstanceUID = uid.MRImageStorage, "1.2.3"
    dataset.set_pixel_data(pixels, photometric, pixels.itemsize * 8)
    for name, value in tags.items():
        setattr(dataset, name, value)
    dataset.save_as(path, enforce_file_format=True)
    return dataset


def write_slice(path, pixels, height, **tags):
    place = {"ImagePositionPatient": [5, 6, height], "ImageOrientationPatient": [1, 0, 0, 0, 1, 0]}
    return write_dicom(path, pixels, **place | {"PixelSpacing": [0.5, 0.25], "SliceThickness": 9} | tags)


def write_video(path, frames, codec="libx264", layout="yuv420p", stamps=None, muxing=None, **options):
    with av.open(str(path), "w", options=muxing) as container:
        stream = container.add_stream(codec, rate=25, options=options)
        encoder = stream.codec_context
        encoder.height, encoder.width, encoder.pix_fmt = *frames.shape[1:3], layout
        for number, pixels in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(pixels, format="gray")
            frame.pts = number if stamps is None else stamps[number]
            container.mux(stream.encode(frame))
        container.mux(stream.encode())


def _hdf5(path, volume):
    with h5py.File(path, "w") as file:
        file.create_dataset("group/image", data=volume, chunks=(2, 10, 10), compression="gzip")


def _pages(path, volume):
    first, *rest = map(Image.fromarray, volume)
    first.save(path, save_all=True, append_images=rest, compression="tiff_lzw", duration=40)


def _appended(path, volume):
    for frame in volume:
        tifffile.imwrite(path, frame, append=True)


def _labelled(volume):
    return xr.Dataset({"image": (("time", "y", "x"), volume.astype(np.int16))})


def _npy(path, volume):
    with path.open("wb") as file:
        np.save(file, np.asfortranarray(volume))


# Every lossless way to put a volume into one file.
WRITERS = {
    "plain.tif": tifffile.imwrite,
    "big.TIFF": lambda path, volume: tifffile.imwrite(path, volume.astype(">u2"), bigtiff=True),
    "imagej.tif": lambda path, volume: tifffile.imwrite(path, volume, imagej=True),
    "tiled.ome.tif": lambda path, volume: tifffile.imwrite(path, volume, tile=(16, 16), compression="zlib"),
    "lzw.tif": _pages,
    "appended.tif": _appended,
    "plain.nii": lambda path, volume: nibabel.save(nibabel.Nifti1Image(volume.T, OBLIQUE), path),
    "packed.NII.GZ": lambda path, volume: nibabel.save(nibabel.Nifti2Image(volume.T, OBLIQUE), path),
    "raw.nrrd": lambda path, volume: nrrd.write(str(path), volume.T, {"encoding": "raw"}),
    "gzip.NRRD": lambda path, volume: nrrd.write(str(path), volume.T.astype(">i4")),
    "bzip2.nrrd": lambda path, volume: nrrd.write(str(path), volume.T.astype("f4"), {"encoding": "bzip2"}),
    "text.nrrd": lambda path, volume: nrrd.write(str(path), volume.T, {"encoding": "ascii"}),
    "plain.mha": lambda path, volume: SimpleITK.WriteImage(SimpleITK.GetImageFromArray(volume), path),
    "packed.mha": lambda path, volume: SimpleITK.WriteImage(SimpleITK.GetImageFromArray(volume), path, True),
    "tomogram.MRC": lambda path, volume: mrcfile.write(path, volume.astype(">i2")),
    "packed.mrc.gz": lambda path, volume: mrcfile.write(path, volume.astype("f4")),
    "movie.nd2": lambda path, volume: write_nd2(path, volume[..., None]),
    "movie.czi": lambda path, volume: write_czi(path, czi_blocks(volume, "T")),
    "movie.lif": lambda path, volume: write_lif(path, {"movie": (volume, "TYX", {})}),
    "movie.dv": lambda path, volume: write_dv(path, volume[:, None, None]),
    "classic.nc": lambda path, volume: _labelled(volume).to_netcdf(path, engine="scipy"),
    "new.NC": lambda path, volume: _labelled(volume).to_netcdf(path, engine="h5netcdf"),
    "plain.h5": _hdf5,
    "fortran.NPY": _npy,
    "cine.DCM": lambda path, volume: write_dicom(path, volume, FrameTime=40),
    "IM0001": lambda path, volume: write_dicom(path, volume),
    "lossless.AVI": lambda path, volume: write_video(path, volume, "ffv1", "gray"),
    "lossless.mkv": lambda path, volume: write_video(path, volume, "ffv1", "gray"),
}
