# A GitHub Actions workflow that holds your reduced model against the full solution on every push.
# Copy it to .github/workflows/, and set the three values under `env`.
name: validate
on: [push, pull_request]

env:
  JELLYROLL: git+https://github.com/OWNER/jellyroll # where you get jellyroll from; add @TAG to pin it
  CASE: cell.toml # or a preset's name
  MODEL: my_package.models:potentials
  JELLYROLL_CACHE: ${{ github.workspace }}/.jellyroll-cache
  PYBAMM_DISABLE_TELEMETRY: "true"

jobs:
  validate:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Install
        run: |
          sudo apt-get update
          sudo apt-get install -y libglu1-mesa libgl1 libopengl0 libxcursor1 libxft2 libxinerama1 libgomp1
          python -m venv .venv
          .venv/bin/pip install "$JELLYROLL" . # "." is your own package
      - name: Keep compiled forms and reference solutions
        uses: actions/cache@v4
        with:
          path: ${{ env.JELLYROLL_CACHE }}
          key: jellyroll-${{ hashFiles('**/*.toml', '.github/workflows/*') }}
          restore-keys: jellyroll-
      - name: Validate
        run: .venv/bin/jellyroll validate "$CASE" --model "$MODEL" --max-error 0.03 --out validation
      - name: Show the verdict
        if: always() && hashFiles('validation/validation.md') != ''
        run: cat validation/validation.md >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: validation
          path: validation
