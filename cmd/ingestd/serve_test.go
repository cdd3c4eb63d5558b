package main

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/alecthomas/kong"
)

func parseServe(t *testing.T, flags ...string) (*serveCommand, error) {
	t.Helper()
	var line commandLine
	parser, err := kong.New(&line, parserOptions()...)
	if err != nil {
		t.Fatal(err)
	}
	_, err = parser.Parse(append([]string{"serve"}, flags...))
	return &line.Serve, err
}

func TestDefaults(t *testing.T) {
	c, err := parseServe(t)
	want := serveCommand{folderFlags: folderFlags{Data: "./ingestd-data"}, HTTP: "127.0.0.1:8420", PG: "127.0.0.1:8421", MaxBody: 256 << 20, QueryTimeout: 5 * time.Minute}
	want.Clients = clientLimits{MaxConnections: 10_000, MaxPGConnections: 256, IdleTransactionTimeout: 5 * time.Minute}
	want.Lake.LakeInterval = 30 * time.Second
	if err != nil || !reflect.DeepEqual(*c, want) {
		t.Errorf("got %+v, %v", c, err)
	}
}

func TestEveryFlagHasAVariable(t *testing.T) {
	for name, value := range map[string]string{
		"DATA": "d", "HTTP": "h", "PG": "p", "MEMORY_LIMIT": "1GiB", "CACHE_SIZE": "0", "MAX_BODY": "2kB",
		"QUERY_TIMEOUT": "3s", "NO_AUTH": "true", "DEMO": "true", "PPROF": "true",
		"ALLOW_HOST": "a.example,b.example", "TLS_CERT": "c", "TLS_KEY": "k",
		"MAX_CONNECTIONS": "1", "MAX_PG_CONNECTIONS": "2", "IDLE_TRANSACTION_TIMEOUT": "3s",
		"LAKE": "file:///l", "NODE": "n", "LAKE_INTERVAL": "4s", "SELF_METRICS": "5s",
	} {
		t.Setenv("INGESTD_"+name, value)
	}
	c, err := parseServe(t)
	if err != nil {
		t.Fatal(err)
	}
	want := serveCommand{
		folderFlags: folderFlags{Data: "d"}, HTTP: "h", PG: "p", MemoryLimit: c.MemoryLimit, CacheSize: c.CacheSize, MaxBody: 2000, QueryTimeout: 3 * time.Second, Demo: true, Pprof: true,
		Access:  accessFlags{NoAuth: true, AllowHost: []string{"a.example", "b.example"}, TLSCert: "c", TLSKey: "k"},
		Clients: clientLimits{1, 2, 3 * time.Second},
		Lake:    lakeFlags{Lake: "file:///l", Node: "n", LakeInterval: 4 * time.Second}, SelfMetrics: 5 * time.Second,
	}
	if !reflect.DeepEqual(*c, want) || *c.MemoryLimit != 1<<30 || *c.CacheSize != 0 {
		t.Errorf("got %+v", c)
	}
}

func TestBadFlagsAreNamed(t *testing.T) {
	for _, flag := range []string{
		"--max-connections=0", "--max-pg-connections=-1", "--idle-transaction-timeout=0s",
		"--max-body=0", "--max-body=2GiB", "--max-body=lots", "--memory-limit=9EiB", "--query-timeout=-1s", "--self-metrics=-1s", "--tls-cert=c", "--tls-key=k",
	} {
		name, _, _ := strings.Cut(flag, "=")
		if _, err := parseServe(t, flag); err == nil || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: got %v", flag, err)
		}
	}
}

func TestBeyondLoopbackNeedsTokensOrNoAuth(t *testing.T) {
	for address, local := range map[string]bool{"127.0.0.1:0": true, "[::1]:0": true, ":0": false, "0.0.0.0:0": false, "[::]:0": false} {
		_, err := new(accessFlags).resolve("--http", address)
		if local != (err == nil) || !local && !strings.Contains(err.Error(), "--no-auth") {
			t.Errorf("%s: got %v", address, err)
		}
		if _, err := (&serveCommand{PG: address}).pgAddress(); local != (err == nil) || !local && !strings.Contains(err.Error(), "--pg") {
			t.Errorf("--pg %s: got %v", address, err)
		}
		if _, err := (&accessFlags{NoAuth: true}).resolve("--http", address); err != nil {
			t.Errorf("%s with --no-auth: %v", address, err)
		}
		if _, err := (&accessFlags{TokenFile: "f"}).resolve("--http", address); err != nil {
			t.Errorf("%s with --token-file: %v", address, err)
		}
	}
}

func TestPlanMemory(t *testing.T) {
	if p, err := planMemory(new(size(1<<30)), nil); err != nil || p != (memoryPlan{1 << 30, 128 << 20, 32 << 20}) {
		t.Errorf("1 GiB: got %v, %v", p, err)
	}
	if p, err := planMemory(nil, new(size(0))); err != nil || p.cache != 0 || p.limit <= machineMemory()/2 || p.limit >= machineMemory() {
		t.Errorf("the default limit: got %v, %v", p, err)
	}
	if _, err := planMemory(new(size(1<<20)), nil); err == nil {
		t.Error("a limit of 1 MiB was accepted")
	}
	if _, err := planMemory(new(size(1<<30)), new(size(1<<30))); err == nil {
		t.Error("a cache as large as the limit was accepted")
	}
}
