package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

// send posts a dataset's requests in order, several at once, and returns the
// time until the last was acknowledged. Any refusal is an error.
func send(ctx context.Context, d *dataset, address, route string) (time.Duration, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	var next atomic.Int64
	next.Store(int64(d.first))
	var senders sync.WaitGroup
	start := time.Now()
	for range d.inFlight {
		senders.Go(func() {
			if err := sendShare(ctx, d, address, route, &next); err != nil {
				cancel(err)
			}
		})
	}
	senders.Wait()
	return time.Since(start), context.Cause(ctx)
}

// warm reads the bodies into the page cache, or the first system to run would wait for the client's disk.
func (d *dataset) warm() error {
	file, err := os.Open(d.lines())
	if err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, file)
	return errors.Join(err, file.Close())
}

// sendPaced posts the requests from first on, at 100,000 rows a second.
func sendPaced(ctx context.Context, d *dataset, address, route string, first int) error {
	beat := time.NewTicker(time.Second * linesPerRequest / 100_000)
	defer beat.Stop()
	for one := *d; first < len(d.ends); first++ {
		one.first, one.ends, one.inFlight = first, d.ends[:first+1], 1
		if _, err := send(ctx, &one, address, route); err != nil {
			return err
		}
		<-beat.C
	}
	return nil
}

// sendShare posts requests on one connection until none is left. The client
// shares its cores with the server, so bodies go from the page cache to the
// socket by sendfile, and never through this process.
func sendShare(ctx context.Context, d *dataset, address, route string, next *atomic.Int64) (err error) {
	file, err := os.Open(d.lines())
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, conn.Close()) }()
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })() // fails only once closed

	replies := bufio.NewReader(conn)
	for {
		request := int(next.Add(1)) - 1
		if request >= len(d.ends) {
			return nil
		}
		from := int64(0)
		if request > 0 {
			from = d.ends[request-1]
		}
		if _, err := file.Seek(from, io.SeekStart); err != nil {
			return err
		}
		if err := post(conn, replies, route, d.header, &io.LimitedReader{R: file, N: d.ends[request] - from}); err != nil {
			return fmt.Errorf("request %d: %w", request, err)
		}
	}
}

func post(conn net.Conn, replies *bufio.Reader, route, header string, body *io.LimitedReader) error {
	const onePacket = 1024
	request := bytes.NewBuffer(fmt.Appendf(nil, "POST %s HTTP/1.1\r\nHost: %s\r\n%sContent-Length: %d\r\n\r\n", route, conn.RemoteAddr(), header, body.N))
	if body.N <= onePacket { // as any client sends it
		if _, err := request.ReadFrom(body); err != nil {
			return err
		}
	}
	_, err := request.WriteTo(conn)
	if err == nil && body.N > 0 {
		_, err = io.Copy(conn, body)
	}
	// A server that stopped reading may have said why.
	response, replyErr := http.ReadResponse(replies, nil)
	if replyErr != nil {
		return errors.Join(err, replyErr)
	}
	return errors.Join(readReply(response, io.Discard), response.Body.Close(), err)
}
