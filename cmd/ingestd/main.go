// Command ingestd stores metrics, logs and events, and answers SQL over them.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"slices"
	"syscall"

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

// folderFlags name the data folder that a command works on.
type folderFlags struct {
	Data string `default:"./ingestd-data" help:"Folder for the data."`
}

func parserOptions() []kong.Option {
	return []kong.Option{
		kong.Name("ingestd"),
		kong.Description("Stores metrics, logs and events, and answers SQL over them."),
		kong.DefaultEnvars("INGESTD"),
	}
}

func main() {
	os.Args = append(os.Args[:1], withHabits(os.Args[1:])...)
	command := kong.Parse(new(commandLine), parserOptions()...)
	command.FatalIfErrorf(command.Run())
}

// withHabits translates the ways in which other programs are asked for help and for their version.
func withHabits(args []string) []string {
	switch {
	case len(args) == 0:
		return []string{"--help"}
	case args[0] == "help":
		return slices.Concat(args[1:], []string{"--help"})
	case args[0] == "--version":
		return []string{"version"}
	default:
		return args
	}
}

// untilSignal returns a context that SIGINT or SIGTERM ends. A second signal kills at once.
func untilSignal() (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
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
