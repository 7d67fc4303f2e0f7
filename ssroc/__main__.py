from ssroc.cli import main

raise SystemExit(main())
