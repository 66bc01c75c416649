from pawspan.cli import app

app(prog_name="pawspan")
