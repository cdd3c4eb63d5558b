//go:build !linux

package vfs

import "io"

func (disk) Reserve(string) (io.Closer, error) { return nothing{}, nil }
