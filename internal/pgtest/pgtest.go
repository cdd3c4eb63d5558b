// Package pgtest gives the interop tests a real PostgreSQL to compare with.
//
// Invariant: a cluster lives in a temporary folder, listens only on loopback,
// and ends with its test.
package pgtest

import (
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// Cluster is a new PostgreSQL data folder, "data" within Dir, in the C locale.
type Cluster struct {
	Dir   string
	bin   string
	owner *syscall.Credential // PostgreSQL refuses to run as root
}

// New fails the test if PostgreSQL is not installed.
func New(t *testing.T) *Cluster {
	t.Helper()
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	if path, err := exec.LookPath("initdb"); err == nil {
		found = append(found, path)
	}
	if len(found) == 0 {
		t.Fatal("PostgreSQL's initdb is not installed")
	}
	dir, err := os.MkdirTemp("", "ingestd-oracle")
	check(err)
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	c := &Cluster{Dir: dir, bin: filepath.Dir(found[0])}
	if os.Geteuid() == 0 {
		nobody, err := user.Lookup("nobody")
		check(err)
		id, err := strconv.Atoi(nobody.Uid)
		check(err)
		check(os.Chown(dir, id, id))
		c.owner = &syscall.Credential{Uid: uint32(id), Gid: uint32(id)}
	}
	c.Run(t, "", "initdb", "--no-sync", "--locale=C", "--encoding=UTF8", "--username=postgres", "--auth=trust", "--pgdata=data")
	return c
}

// Run runs one of PostgreSQL's programs in Dir.
func (c *Cluster) Run(t *testing.T, input, program string, args ...string) {
	t.Helper()
	cmd := exec.Command(filepath.Join(c.bin, program), args...) //nolint:noctx // it also runs in a clean-up, when the test's context has ended
	cmd.Dir, cmd.Stdin, cmd.SysProcAttr = c.Dir, strings.NewReader(input), &syscall.SysProcAttr{Credential: c.owner}
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", program, err, output)
	}
}

// Serve starts the server on a free loopback port, in UTC, and returns its connection string.
func (c *Cluster) Serve(t *testing.T) string {
	t.Helper()
	probe, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	port := strconv.Itoa(probe.Addr().(*net.TCPAddr).Port)
	if err := probe.Close(); err != nil {
		t.Fatal(err)
	}
	c.Run(t, "", "pg_ctl", "start", "--pgdata=data", "--log=log", "--options=-F -h 127.0.0.1 -k '' -c timezone=UTC -p "+port)
	t.Cleanup(func() { c.Run(t, "", "pg_ctl", "stop", "--pgdata=data", "--mode=immediate") })
	return "user=postgres dbname=postgres sslmode=disable host=127.0.0.1 port=" + port
}
