"""Starts the command, as `qwoptics` or as `python -m qwoptics`."""


def start() -> None:
    try:
        from qwoptics.cli.main import main

        main()
    except KeyboardInterrupt:  # Once the imports are done, the command handles this itself.
        raise SystemExit(130) from None


if __name__ == "__main__":
    start()
