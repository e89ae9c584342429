FROM node:22.20.0-bookworm-slim AS build
WORKDIR /app
COPY . .
# Installing also builds.
RUN npm ci && npm prune --omit=dev --ignore-scripts

FROM node:22.20.0-bookworm-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY --from=build /app/examples examples
RUN ln -s /app/dist/cli/main.js /usr/local/bin/varve && install -d -o node -g node -m 700 /data /files
USER node
ENV NODE_ENV=production VARVE_HOST=0.0.0.0 VARVE_DATA_DIR=/data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=5s --timeout=8s --start-period=60s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.VARVE_PORT ?? 8000}/health/ready`).then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["varve"]
CMD ["serve"]
