package main

import (
	"context"
	"debug/buildinfo"
	"encoding/json"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path"
	"path/filepath"
)

// release is a peer's Go program or npm package, at the version that is measured.
type release struct{ name, version string }

func (r release) String() string { return r.name + "@" + r.version }

var (
	goPeers = map[string]release{
		victoriaMetrics: {"github.com/VictoriaMetrics/VictoriaMetrics/app/victoria-metrics", "v1.151.0"},
		victoriaLogs:    {"github.com/VictoriaMetrics/VictoriaLogs/app/victoria-logs", "v1.52.2"},
	}
	npmPeers = map[string]release{
		duckDB:     {"@duckdb/node-api", "1.5.6-r.1"},
		clickHouse: {"chdb", "3.4.0"},
	}
)

// install builds ingestd, and installs the chosen peers that are missing or of another version.
func install(ctx context.Context, o *options) (err error) {
	if o.peersDir == "" {
		if o.peersDir, err = os.UserCacheDir(); err != nil {
			return fmt.Errorf("%w; name a folder with -peers-dir", err)
		}
		o.peersDir = filepath.Join(o.peersDir, "ingestd-bench")
	}
	if o.peersDir, err = filepath.Abs(o.peersDir); err != nil {
		return err
	}
	for _, system := range o.systems {
		switch {
		case goPeers[system] != release{}:
			err = installProgram(ctx, o, goPeers[system])
		case npmPeers[system] != release{}:
			err = installPackage(ctx, o, npmPeers[system])
		case system == prometheus:
			_, err = exec.LookPath("prometheus") // Debian's package
		case system == postgres:
			_, err = postgresProgram("postgres")
		case o.binary == "":
			o.binary = filepath.Join(o.dir, "ingestd")
			err = runTool(ctx, "CGO_ENABLED=0", "go", "build", "-C", "..", "-o", o.binary, "./cmd/ingestd")
		}
		if err != nil {
			return fmt.Errorf("installing %s: %w", system, err)
		}
	}
	return nil
}

func (o *options) program(peer release) string {
	return filepath.Join(o.peersDir, "bin", path.Base(peer.name))
}

func installProgram(ctx context.Context, o *options, peer release) error {
	if info, err := buildinfo.ReadFile(o.program(peer)); err == nil && info.Main.Version == peer.version {
		return nil
	}
	return runTool(ctx, "GOBIN="+filepath.Dir(o.program(peer)), "go", "install", peer.String())
}

func installPackage(ctx context.Context, o *options, peer release) error {
	var installed struct{ Version string }
	text, err := os.ReadFile(filepath.Join(o.peersDir, "node_modules", peer.name, "package.json"))
	if err == nil && json.Unmarshal(text, &installed) == nil && installed.Version == peer.version {
		return nil
	}
	return runTool(ctx, "npm_config_update_notifier=false",
		"npm", "install", "--prefix", o.peersDir, "--save-exact", "--ignore-scripts", "--no-audit", "--no-fund", peer.String())
}

// runTool runs a program to its end, with one more variable in its environment.
func runTool(ctx context.Context, variable, program string, args ...string) error {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), variable), os.Stderr, os.Stderr
	log.Print(cmd)
	return cmd.Run()
}
