"""`python -m jellyroll`."""

from jellyroll.cli.main import main

raise SystemExit(main())
