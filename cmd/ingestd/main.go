// Command ingestd stores metrics, logs and events, and answers SQL over them.
package main

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"

	"github.com/alecthomas/kong"
)

type commandLine struct {
	Serve   serveCommand   `cmd:"" help:"Run the daemon."`
	Import  importCommand  `cmd:"" help:"Load files of any size into a table of a running daemon."`
	Query   queryCommand   `cmd:"" help:"Run SQL on a running daemon, or open a prompt."`
	Backup  backupCommand  `cmd:"" help:"Copy a running daemon's data to an archive, while writes go on."`
	Restore restoreCommand `cmd:"" help:"Make a data folder from an archive."`
	Check   checkCommand   `cmd:"" help:"Verify every checksum and reference in the data folder of a stopped daemon."`
	Version versionCommand `cmd:"" help:"Print the version."`
}

func parserOptions() []kong.Option {
	return []kong.Option{
		kong.Name("ingestd"),
		kong.Description("Stores metrics, logs and events, and answers SQL over them."),
		kong.DefaultEnvars("INGESTD"),
	}
}

func main() {
	if len(os.Args) == 1 {
		os.Args = append(os.Args, "--help")
	}
	command := kong.Parse(new(commandLine), parserOptions()...)
	command.FatalIfErrorf(command.Run())
}

type versionCommand struct{}

func (versionCommand) Run() error {
	_, err := fmt.Printf("ingestd %s %s %s/%s\n", version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	return err
}

// version is the module's, which the go command takes from the repository.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
