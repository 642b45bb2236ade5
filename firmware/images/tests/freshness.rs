mod sources;

#[test]
fn no_image_is_older_than_its_sources() {
    for (image, folders) in sources::IMAGES {
        let stamp = std::fs::read_to_string(sources::stamp_path(image)).unwrap();
        let current = sources::hash(folders).unwrap();
        assert_eq!(
            stamp.trim(),
            current.trim(),
            "{image} is out of date: run firmware/build"
        );
    }
}
