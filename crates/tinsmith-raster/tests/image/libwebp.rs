//! The reference WebP library behind safe functions, to check and to measure our writer against.

use libwebp_sys as sys;

/// The `0xAARRGGBB` pixels of a file, if libwebp accepts it.
pub fn decode(file: &[u8]) -> Option<Vec<u32>> {
    let (mut width, mut height) = (0, 0);
    // SAFETY: the pointer and the length are those of one slice.
    if unsafe { sys::WebPGetInfo(file.as_ptr(), file.len(), &mut width, &mut height) } == 0 {
        return None;
    }
    let mut bytes = vec![0; width as usize * height as usize * 4];
    // SAFETY: each pointer comes with the length of its own slice.
    let end = unsafe { sys::WebPDecodeARGBInto(file.as_ptr(), file.len(), bytes.as_mut_ptr(), bytes.len(), width * 4) };
    (!end.is_null()).then(|| bytes.as_chunks().0.iter().map(|&own| u32::from_be_bytes(own)).collect())
}

/// The file of `0xTTRRGGBB` colours, where `TT` is 255 less the alpha: lossless by this method, or else lossy.
pub fn encode(colours: &[u32], width: usize, lossless_method: Option<i32>) -> Vec<u8> {
    let mut config = sys::WebPConfig::new().unwrap();
    if let Some(method) = lossless_method {
        (config.lossless, config.exact, config.method) = (1, 1, method);
    }
    let mut pixels: Vec<_> = colours.iter().map(|own| own ^ 0xff00_0000).collect();
    let mut picture = sys::WebPPicture::new().unwrap();
    (picture.width, picture.height) = (width as i32, (colours.len() / width) as i32);
    (picture.use_argb, picture.argb, picture.argb_stride) = (1, pixels.as_mut_ptr(), width as i32);
    let mut writer = std::mem::MaybeUninit::uninit();
    // SAFETY: `pixels` and `writer` outlive the picture, and the writer is read only between its setup and its release.
    unsafe {
        sys::WebPMemoryWriterInit(writer.as_mut_ptr());
        picture.writer = Some(sys::WebPMemoryWrite);
        picture.custom_ptr = writer.as_mut_ptr().cast();
        assert_ne!(sys::WebPEncode(&config, &mut picture), 0);
        let file = std::slice::from_raw_parts(writer.assume_init_ref().mem, writer.assume_init_ref().size).to_vec();
        sys::WebPPictureFree(&mut picture);
        sys::WebPMemoryWriterClear(writer.as_mut_ptr());
        file
    }
}
