import simulator


def test_every_public_name_can_be_imported():
    for name in simulator.__all__:
        assert getattr(simulator, name).__name__ == name
