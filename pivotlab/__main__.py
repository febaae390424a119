from pivotlab.cli import main

raise SystemExit(main())
