package body

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
	"time"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/ingestd/ingestd/internal/fault"
)

func limitsOf(size, inFlight int64) Limits {
	return Limits{Size: size, InFlight: inFlight, Wait: time.Minute, Stall: time.Minute}
}

func text(n int) []byte {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	b := make([]byte, n)
	for i := range b {
		b[i] = 'a' + byte(random.IntN(4))
	}
	return b
}

func compress(t testing.TB, coding string, content []byte, options ...zstd.EOption) []byte {
	t.Helper()
	var out bytes.Buffer
	var w io.WriteCloser
	var err error
	switch coding {
	case "":
		return content
	case "gzip":
		w, err = gzip.NewWriterLevel(&out, gzip.BestSpeed)
	case "zstd":
		w, err = zstd.NewWriter(&out, append(options, zstd.WithZeroFrames(true))...)
	}
	if err != nil {
		t.Fatal(err)
	}
	_, err = w.Write(content)
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func read(r *Reader, coding string, src io.Reader, length int) (*Body, error) {
	req := httptest.NewRequest(http.MethodPost, "/", src)
	req.ContentLength = int64(length)
	req.Header.Set("Content-Encoding", coding)
	return r.Read(httptest.NewRecorder(), req)
}

func TestBodiesArriveWhole(t *testing.T) {
	const limit = 1 << 18
	r := NewReader(limitsOf(limit, 1<<20))
	for _, size := range []int{0, 1, 4095, 4096, 4097, 100_000, limit} {
		want := text(size)
		for _, coding := range []string{"", "gzip", "zstd"} {
			sent := compress(t, coding, want)
			for _, header := range []string{coding, ""} {
				for _, length := range []int{len(sent), -1} {
					b, err := read(r, header, iotest.HalfReader(bytes.NewReader(sent)), length)
					if err != nil || !bytes.Equal(b.Bytes(), want) {
						t.Fatalf("%d bytes as %q, header %q, length %d: wrong content, or %v", size, coding, header, length, err)
					}
					b.Release()
				}
			}
		}
	}
	if held := r.InFlight(); held != 0 {
		t.Errorf("%d bytes are held after every release", held)
	}
}

func TestRefusals(t *testing.T) {
	const limit = 1 << 18
	r := NewReader(limitsOf(limit, 1<<20))
	large := text(limit + 1)
	damaged := compress(t, "gzip", text(1000))
	damaged[len(damaged)-6]++
	for name, c := range map[string]struct {
		coding string
		src    io.Reader
		length int
		want   fault.Code
	}{
		"declared too large": {"", iotest.ErrReader(io.ErrClosedPipe), limit + 1, fault.RequestTooLarge},
		"chunked too large":  {"", bytes.NewReader(large), -1, fault.RequestTooLarge},
		"gzip too large":     {"gzip", bytes.NewReader(compress(t, "gzip", large)), -1, fault.RequestTooLarge},
		"zstd too large":     {"zstd", bytes.NewReader(compress(t, "zstd", large)), -1, fault.RequestTooLarge},
		"wide zstd window":   {"zstd", bytes.NewReader(compress(t, "zstd", text(limit), zstd.WithWindowSize(16<<20))), -1, fault.Unsupported},
		"unknown coding":     {"br", strings.NewReader("x"), 1, fault.Unsupported},
		"not gzip":           {"gzip", strings.NewReader("cpu value=1 1000"), -1, fault.BadRequest},
		"wrong checksum":     {"gzip", bytes.NewReader(damaged), -1, fault.BadRequest},
		"connection lost":    {"", io.MultiReader(strings.NewReader("ab"), iotest.ErrReader(io.ErrUnexpectedEOF)), 9, fault.BadRequest},
	} {
		if _, err := read(r, c.coding, c.src, c.length); !c.want.Is(err) {
			t.Errorf("%s: got %v, want %s", name, err, c.want.Name)
		}
		if held := r.InFlight(); held != 0 {
			t.Fatalf("%s: %d bytes stay held", name, held)
		}
	}
}

func TestEveryTruncatedStreamIsRefused(t *testing.T) {
	r := NewReader(limitsOf(1<<20, 1<<20))
	for _, coding := range []string{"gzip", "zstd"} {
		whole := compress(t, coding, text(600))
		for n := range whole {
			if _, err := read(r, coding, bytes.NewReader(whole[:n]), n); !fault.BadRequest.Is(err) {
				t.Errorf("%d of %d bytes of %s: got %v", n, len(whole), coding, err)
			}
		}
	}
}

func TestDeclaredSizeAllocatesNothing(t *testing.T) {
	r := NewReader(limitsOf(1<<30, 1<<30))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, declared := range []int{15 << 20, 1 << 30} {
		src := io.MultiReader(strings.NewReader("ab"), iotest.ErrReader(io.ErrUnexpectedEOF))
		if _, err := read(r, "", src, declared); err == nil {
			t.Fatal("a cut-off body was accepted")
		}
	}
	runtime.ReadMemStats(&after)
	if grown := after.TotalAlloc - before.TotalAlloc; grown > 1<<20 {
		t.Errorf("allocated %d bytes for 4 that arrived", grown)
	}
}

func TestFullRoomTurnsAwayUntilARelease(t *testing.T) {
	limits := limitsOf(1<<20, 8192)
	limits.Wait = 10 * time.Millisecond
	r := NewReader(limits)
	next := func() (*Body, error) { return read(r, "", bytes.NewReader(text(5000)), 5000) }
	for _, place := range []string{"inside", "outside"} {
		b, err := next()
		if err != nil {
			t.Fatalf("the body %s: %v", place, err)
		}
		if place == "outside" {
			if _, err := next(); !fault.Overloaded.Is(err) {
				t.Fatalf("a third body: got %v", err)
			}
			b.Release()
		}
	}
	if _, err := next(); err != nil {
		t.Fatalf("after a release: %v", err)
	}
}

func TestBodiesLargerThanTheRoomAllFinish(t *testing.T) {
	const room, size = 64 << 10, 200_000
	r := NewReader(limitsOf(size, room))
	want := text(size)
	var writers sync.WaitGroup
	for range 32 {
		writers.Go(func() {
			b, err := read(r, "", yielding{bytes.NewReader(want)}, -1)
			if err != nil {
				t.Error(err)
				return
			}
			defer b.Release()
			if held := r.InFlight(); held > room+bufferSize(size) || !bytes.Equal(b.Bytes(), want) {
				t.Errorf("wrong content, or too much held: %d bytes", held)
			}
		})
	}
	writers.Wait()
}

// yielding lets other bodies arrive between its reads.
type yielding struct{ io.Reader }

func (y yielding) Read(p []byte) (int, error) {
	runtime.Gosched()
	return y.Reader.Read(p[:min(len(p), 3000)])
}

func TestStalledClientIsDropped(t *testing.T) {
	limits := limitsOf(1<<20, 1<<20)
	limits.Stall = 20 * time.Millisecond
	result := make(chan error, 1)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		_, err := NewReader(limits).Read(w, req)
		result <- err
	}))
	defer server.Close()
	conn, err := net.Dial("tcp", server.Listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	if _, err := io.WriteString(conn, "POST / HTTP/1.1\r\nHost: test\r\nContent-Length: 9\r\n\r\nab"); err != nil {
		t.Fatal(err)
	}
	if err := <-result; !fault.BodyStalled.Is(err) {
		t.Errorf("got %v", err)
	}
	if err := conn.Close(); err != nil {
		t.Error(err)
	}
}

func BenchmarkReadOverLoopback(b *testing.B) {
	r := NewReader(limitsOf(1<<28, 1<<28))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		content, err := r.Read(w, req)
		if err != nil {
			b.Error(err)
			return
		}
		content.Release()
	}))
	defer server.Close()
	content := text(3_500_000)
	b.SetBytes(int64(len(content)))
	b.ReportAllocs()
	for b.Loop() {
		resp, err := http.Post(server.URL, "", bytes.NewReader(content))
		if err != nil {
			b.Fatal(err)
		}
		if err := resp.Body.Close(); err != nil {
			b.Fatal(err)
		}
	}
}
