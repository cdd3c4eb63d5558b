//go:build !linux

package cores

// Yielding runs work. Only Linux can be told that it is in no hurry.
func Yielding(work func()) { work() }
