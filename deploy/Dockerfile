# From the checkout's root: docker build -f deploy/Dockerfile -t keynet-search:0.1.0 .

# The full image has the C compiler that the kernels need.
FROM python:3.11-bookworm AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/keynet && /opt/keynet/bin/pip install --no-cache-dir '.[cluster]'

FROM python:3.11-slim-bookworm
RUN groupadd --gid 10001 keynet \
    && useradd --uid 10001 --gid keynet --no-log-init --home-dir /var/lib/keynet keynet \
    && install -d -o keynet -g keynet -m 700 /var/lib/keynet
COPY --from=build /opt/keynet /opt/keynet
ENV PATH=/opt/keynet/bin:$PATH
USER 10001:10001
WORKDIR /var/lib/keynet
VOLUME /var/lib/keynet
EXPOSE 7195/udp 9195/tcp
ENTRYPOINT ["keynet"]
CMD ["serve", "/var/lib/keynet/data", "--host", "0.0.0.0"]
