package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// server is a running system, usually one that is reached over HTTP.
type server struct {
	name, address string
	cmd           *exec.Cmd
	logPath       string
	exited        chan struct{}
	exitErr       error
}

// child prepares a process that cannot outlive ctx or this process.
func child(ctx context.Context, threads int, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Env = append(os.Environ(), "GOMAXPROCS="+strconv.Itoa(threads), "TZ=UTC")
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

// loopbackAddress returns a free address, with this port unless it is 0.
func loopbackAddress(port int) (string, error) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port})
	if err != nil {
		return "", err
	}
	return listener.Addr().String(), listener.Close()
}

// start runs s.cmd and waits until a route answers.
func (s *server) start(ctx context.Context, readyRoute string) error {
	return s.startUntil(ctx, func() error {
		_, err := s.call(ctx, readyRoute, "")
		return err
	})
}

func (s *server) startUntil(ctx context.Context, ready func() error) error {
	output, err := os.Create(s.logPath)
	if err != nil {
		return err
	}
	s.cmd.Stdout, s.cmd.Stderr, s.exited = output, output, make(chan struct{})
	if err := s.cmd.Start(); err != nil {
		return errors.Join(err, output.Close())
	}
	go func() {
		s.exitErr = errors.Join(s.cmd.Wait(), output.Close())
		close(s.exited)
	}()
	if err := s.await(ctx, func() bool { return ready() == nil }); err != nil {
		return errors.Join(err, s.stop())
	}
	log.Printf("%s is at %s", s.name, s.address)
	return nil
}

// await polls until done reports true.
func (s *server) await(ctx context.Context, done func() bool) error {
	for !done() {
		select {
		case <-s.exited:
			return fmt.Errorf("%s has exited", s.name)
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(50 * time.Millisecond):
		}
	}
	return nil
}

// stop shuts the server down cleanly. A failure quotes the end of its log.
func (s *server) stop() error {
	if err := s.cmd.Process.Signal(syscall.SIGTERM); err != nil && !errors.Is(err, os.ErrProcessDone) {
		return err
	}
	if <-s.exited; s.exitErr == nil {
		return nil
	}
	output, err := os.ReadFile(s.logPath)
	return errors.Join(fmt.Errorf("%s: %w; its log ends:\n%s", s.name, s.exitErr, output[max(0, len(output)-4000):]), err)
}

// call gets a route, or posts a body to it, and returns the whole reply.
func (s *server) call(ctx context.Context, route, body string) ([]byte, error) {
	var reply strings.Builder
	err := s.stream(ctx, route, body, &reply)
	return []byte(reply.String()), err
}

// client neither asks for compressed replies nor uses a proxy.
var client = &http.Client{Transport: &http.Transport{DisableCompression: true, ReadBufferSize: 64 << 10}}

func (s *server) stream(ctx context.Context, route, body string, reply io.Writer) error {
	method := http.MethodGet
	if body != "" {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(ctx, method, "http://"+s.address+route, strings.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "text/plain")
	response, err := client.Do(request)
	if err != nil {
		return err
	}
	return errors.Join(readReply(response, reply), response.Body.Close())
}

func readReply(response *http.Response, reply io.Writer) error {
	if response.StatusCode/100 != 2 {
		text, err := io.ReadAll(response.Body)
		return errors.Join(fmt.Errorf("%s: %.500s", response.Status, strings.TrimSpace(string(text))), err)
	}
	_, err := io.Copy(reply, response.Body)
	return err
}

// peakMemory returns the most bytes that the server has had resident.
func (s *server) peakMemory() (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.cmd.Process.Pid))
	if err != nil {
		return 0, err
	}
	var kibibytes float64
	_, line, _ := strings.Cut(string(status), "VmHWM:")
	_, err = fmt.Sscan(line, &kibibytes)
	return kibibytes * 1024, err
}

// cpuTime returns the processor time that a stopped server has used.
func (s *server) cpuTime() time.Duration {
	return s.cmd.ProcessState.UserTime() + s.cmd.ProcessState.SystemTime()
}

// folderSize adds up the files under a folder, but for caches, which can be rebuilt.
func folderSize(dir string) (size float64, err error) {
	err = filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case path == filepath.Join(dir, "cache"):
			return fs.SkipDir
		case !entry.Type().IsRegular():
			return nil
		}
		info, err := entry.Info()
		if err == nil {
			size += float64(info.Size())
		}
		return err
	})
	return size, err
}
