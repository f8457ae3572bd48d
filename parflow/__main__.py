from parflow.cli.main import main

raise SystemExit(main())
