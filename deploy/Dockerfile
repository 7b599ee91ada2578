# From the repository's root:  docker build -f deploy/Dockerfile -t varistream:0.2.0 .
ARG NODE_VERSION=22

FROM node:${NODE_VERSION}-bookworm AS build
WORKDIR /src
COPY package.json package-lock.json .npmrc ./
RUN npm ci --include=dev --ignore-scripts
COPY tsconfig.json LICENSE ./
COPY bin bin
COPY scripts/setup.js scripts/bundle.js scripts/
COPY services services
COPY shared shared
RUN npm run build
# The image has no compiler, so every instruction set is built now, and one is chosen at run time.
RUN node bin/varistream.js build-kernels
RUN npm prune --omit=dev --ignore-scripts
# The checkout's own modes may shut out other users.
RUN chmod +x bin/varistream.js && ln -s varistream.js bin/varistream && chmod -R a+rX .

FROM node:${NODE_VERSION}-bookworm-slim
WORKDIR /app
COPY --from=build /src/package.json /src/LICENSE ./
COPY --from=build /src/node_modules node_modules
COPY --from=build /src/bin bin
COPY --from=build /src/build build
COPY --from=build /src/dist dist
COPY --from=build /src/shared/kernels shared/kernels
ENV PATH=/app/bin:$PATH
ENV NODE_ENV=production
USER 1000:1000
EXPOSE 8080
ENTRYPOINT ["varistream"]
CMD ["--help"]
