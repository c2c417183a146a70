# Untested: no Docker engine has built this file. docs/install.md says what was tried in its place.

FROM golang:1.26-bookworm AS build
WORKDIR /src
COPY deploy/install-packages deploy/
RUN deploy/install-packages build deb
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION
RUN make deb

FROM debian:bookworm-slim
# A fixed id, so that a volume outlives the image.
RUN --mount=type=bind,from=build,source=/src/bin,target=/mnt \
	groupadd --gid 10001 focus && \
	useradd --uid 10001 --gid focus --home-dir /var/lib/focus --no-create-home --shell /usr/sbin/nologin focus && \
	apt-get update && \
	apt-get install -y --no-install-recommends ca-certificates /mnt/focus_*.deb && \
	rm -rf /var/lib/apt/lists/*
USER 10001:10001
WORKDIR /var/lib/focus
VOLUME /var/lib/focus
ENV FOCUS_CONFIG=/etc/focus/focus.yaml
ENTRYPOINT ["focus"]
CMD ["serve"]
