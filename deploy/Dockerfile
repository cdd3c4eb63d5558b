# From the root of the repository: docker build -f deploy/Dockerfile -t ingestd .
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
ARG TARGETOS TARGETARCH
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH go build -trimpath -o /image/usr/bin/ingestd ./cmd/ingestd \
 && install -D -m 644 /etc/ssl/certs/ca-certificates.crt /image/etc/ssl/certs/ca-certificates.crt \
 && install -d -m 1777 /image/tmp \
 && install -d /volume

# Time zones and the console are in the binary.
FROM scratch
COPY --from=build /image /
COPY --from=build --chown=65532:65532 /volume /data
USER 65532:65532
# The daemon refuses these addresses until it is given --token-file or --no-auth.
ENV INGESTD_DATA=/data/ingestd INGESTD_HTTP=0.0.0.0:8420 INGESTD_PG=0.0.0.0:8421
VOLUME /data
EXPOSE 8420 8421
ENTRYPOINT ["/usr/bin/ingestd"]
CMD ["serve"]
